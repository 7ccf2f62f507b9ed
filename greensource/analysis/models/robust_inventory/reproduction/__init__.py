"""The data, findings and page of the paper's reproduction."""
