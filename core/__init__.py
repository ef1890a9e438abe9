"""What every layer uses: errors, array types, argument checks, wording, output and workers."""
