\ Send six repair crews to six jobs, one each, so that the most households get their power back today.
\ The numbers are made up. Crews 1 and 2 need the one crane for the dam or the mast.
Maximize
 households:
    31 go[1,dam] + 12 go[1,mast] + 25 go[1,mill] + 18 go[1,port] +  9 go[1,farm] + 14 go[1,town]
  + 22 go[2,dam] + 34 go[2,mast] + 11 go[2,mill] + 27 go[2,port] + 16 go[2,farm] + 10 go[2,town]
  + 26 go[3,dam] + 15 go[3,mast] + 29 go[3,mill] + 13 go[3,port] + 21 go[3,farm] + 17 go[3,town]
  + 10 go[4,dam] + 24 go[4,mast] + 19 go[4,mill] + 30 go[4,port] + 12 go[4,farm] + 23 go[4,town]
  + 14 go[5,dam] + 20 go[5,mast] + 28 go[5,mill] + 11 go[5,port] + 25 go[5,farm] + 16 go[5,town]
  + 19 go[6,dam] + 13 go[6,mast] + 15 go[6,mill] + 22 go[6,port] + 27 go[6,farm] + 26 go[6,town]
Subject To
 crew1: go[1,dam] + go[1,mast] + go[1,mill] + go[1,port] + go[1,farm] + go[1,town] = 1
 crew2: go[2,dam] + go[2,mast] + go[2,mill] + go[2,port] + go[2,farm] + go[2,town] = 1
 crew3: go[3,dam] + go[3,mast] + go[3,mill] + go[3,port] + go[3,farm] + go[3,town] = 1
 crew4: go[4,dam] + go[4,mast] + go[4,mill] + go[4,port] + go[4,farm] + go[4,town] = 1
 crew5: go[5,dam] + go[5,mast] + go[5,mill] + go[5,port] + go[5,farm] + go[5,town] = 1
 crew6: go[6,dam] + go[6,mast] + go[6,mill] + go[6,port] + go[6,farm] + go[6,town] = 1
 dam: go[1,dam] + go[2,dam] + go[3,dam] + go[4,dam] + go[5,dam] + go[6,dam] = 1
 mast: go[1,mast] + go[2,mast] + go[3,mast] + go[4,mast] + go[5,mast] + go[6,mast] = 1
 mill: go[1,mill] + go[2,mill] + go[3,mill] + go[4,mill] + go[5,mill] + go[6,mill] = 1
 port: go[1,port] + go[2,port] + go[3,port] + go[4,port] + go[5,port] + go[6,port] = 1
 farm: go[1,farm] + go[2,farm] + go[3,farm] + go[4,farm] + go[5,farm] + go[6,farm] = 1
 town: go[1,town] + go[2,town] + go[3,town] + go[4,town] + go[5,town] + go[6,town] = 1
 crane: go[1,dam] + go[1,mast] + go[2,dam] + go[2,mast] <= 1
Binaries
 go[1,dam] go[1,mast] go[1,mill] go[1,port] go[1,farm] go[1,town]
 go[2,dam] go[2,mast] go[2,mill] go[2,port] go[2,farm] go[2,town]
 go[3,dam] go[3,mast] go[3,mill] go[3,port] go[3,farm] go[3,town]
 go[4,dam] go[4,mast] go[4,mill] go[4,port] go[4,farm] go[4,town]
 go[5,dam] go[5,mast] go[5,mill] go[5,port] go[5,farm] go[5,town]
 go[6,dam] go[6,mast] go[6,mill] go[6,port] go[6,farm] go[6,town]
End
