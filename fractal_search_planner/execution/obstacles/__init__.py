"""Getting round what is not on the map."""
