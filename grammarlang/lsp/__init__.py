"""The language server. Every diagnostic comes from the compiler; this package only presents and navigates."""
