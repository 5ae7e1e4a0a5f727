<p class="ribbon"><strong>New this weekend:</strong> plum and cardamom buns, from eight until they are gone.</p>
