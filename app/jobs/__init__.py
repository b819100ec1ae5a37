"""Work sent with ?async=true. One store and one chunk function serve local threads and Celery workers alike."""
