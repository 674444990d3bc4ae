% A unit mass on a spring of stiffness 100, with the states position and velocity.
A = [0 1; -100 -0.4];
% Twice its energy is x' * W * x.
W = [100 0; 0 1];
