"""Rate control: chooses levels so that a stream meets a bit rate and fits a buffer."""
