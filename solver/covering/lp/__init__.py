"""The linear relaxation of a covering model: a first-order method, the simplex method, and cuts."""
