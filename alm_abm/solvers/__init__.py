"""The numerical methods. They take and return numbers, and policies and problems wrap them."""
