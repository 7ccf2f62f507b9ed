"""The paper's examples and numerical studies: the parts of `reproduce`."""
