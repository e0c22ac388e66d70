"""How much worse a part can get before the best design is another one."""
