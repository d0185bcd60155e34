"""What only degradation needs: its residuals and checks, its tested units, and its warnings."""
