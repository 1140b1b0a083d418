"""From a statistic and a null process to p-values and intervals."""
