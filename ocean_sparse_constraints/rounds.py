class Rounds:
    def __init__(self, formulation, total):
        self.formulation = formulation
    def advance(self, sampleset):
        return self.formulation
