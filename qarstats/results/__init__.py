"""What a fit returns. Each module adds one family of methods to the results."""
