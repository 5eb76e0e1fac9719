"""From a study's YAML, tables and names of buses to the plain data that its records take."""
