"""What a case was understood to be, in plain lines and as a drawing. Both come from the objects that are solved."""
