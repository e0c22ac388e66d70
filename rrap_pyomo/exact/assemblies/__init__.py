"""Systems with assemblies: their options are listed, and the other solvers then choose among them."""
