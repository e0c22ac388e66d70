"""Private: answers as terminal text, workbooks, pages and plots."""
