"""One arm, judged by its number of responses. A high response rate is good."""
