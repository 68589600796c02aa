"""The input files of the limit calculators, and a sample of each."""
