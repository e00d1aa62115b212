"""What syntax and reconstruction share: a picture's state, its partition and its motion."""
