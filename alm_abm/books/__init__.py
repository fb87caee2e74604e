"""A fund's accounts, holdings and log: the state that the PensionFund agent keeps."""
