"""From a formulation to a sample set: the child's keywords, the calls, the rounds and the result."""
