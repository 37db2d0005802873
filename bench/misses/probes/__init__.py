"""The search's own probes, a module to an area. They use valid input only, so that any exception is a fault."""
