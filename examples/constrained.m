% Three velocities that sum to zero, and the pressure that keeps them so: E x' = A x.
A = [-0.1 0 0 1; 4 -0.2 0 1; -4 0 -0.2 1; 1 1 1 0];
E = diag([1 1 1 0]);
