"""From formula text and a DataFrame to named columns on the calendar."""
