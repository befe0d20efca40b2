"""The paper's algorithms: three genetic ones, and the heuristic that they build on."""
