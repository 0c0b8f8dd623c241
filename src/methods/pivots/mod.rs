//! The methods that end on an exact active set.
