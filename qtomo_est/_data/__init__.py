"""What users give, checked and turned into the records of the physics."""
