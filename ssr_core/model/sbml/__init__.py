"""SBML in and out, through python-libsbml. Private."""
