"""What people do to a trial. The command line, the API and the pages each call these."""
