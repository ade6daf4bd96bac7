"""Tables, in text or in a workbook."""
