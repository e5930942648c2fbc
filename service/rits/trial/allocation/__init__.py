"""How an arm is drawn. The live draw and the replay both call this."""
