"""Is this computer fit to run the loop, and does the signal map fit the bus?"""
