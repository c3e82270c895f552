"""Text, numbers and workbooks, however they were saved."""
