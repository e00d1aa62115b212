"""How the codec would scale on more cores than this machine has."""
