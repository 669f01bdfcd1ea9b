"""What an XCP tool must know of the controller: its addresses, its commands, and the A2L file that lists them."""
