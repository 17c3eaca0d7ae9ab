"""One module for each fitting function, with its result class."""

# Pickles of format 1 name `fit` by this path.
from alphastable._fit.stable import fit as fit
