"""An image as ink (section 6.1). It knows no grammar."""
