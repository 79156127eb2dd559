"""The primal-dual interior point method, for any program over semidefinite cones."""
