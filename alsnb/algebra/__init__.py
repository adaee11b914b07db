"""Multidegree sets, bases, polynomials and changes of variable."""
