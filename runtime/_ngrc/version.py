"""The release. The package's metadata is read from here, since asking for that is slow."""

VERSION = "0.1.0"
