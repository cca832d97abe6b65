"""The fractal decomposition (section IV of the paper): partition, worst case and recursion."""
