"""The science of FraudLab, as a library."""
