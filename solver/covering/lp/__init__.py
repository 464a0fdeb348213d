"""The linear relaxation of a covering model: a first-order method, and cuts."""
