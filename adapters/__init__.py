"""All that touches a solver, a file or the terminal. Importing one adapter loads no other solver."""
