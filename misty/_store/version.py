"""The version of Misty's own files. docs/outputs.md says what each version changed."""

FORMAT_VERSION = 3
