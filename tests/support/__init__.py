"""What the tests share: tiny scenes, files, random rules and independent checks."""
