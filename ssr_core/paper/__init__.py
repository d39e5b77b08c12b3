"""All that belongs to Constable, Rogers, McKane and Tarnita (2016). Private."""
