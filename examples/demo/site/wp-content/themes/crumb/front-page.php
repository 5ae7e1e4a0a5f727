<?php
$bakes = [
    ['loaf', 'Country loaf', '6.50', 'Wheat and a little rye, with a dark, crackling crust.'],
    ['croissant', 'Croissant', '3.20', 'Twenty-seven layers of cultured butter. Bring a napkin.'],
    ['baguette', 'Baguette', '3.80', 'Baked at seven, eleven and three, so one is always warm.'],
    ['bun', 'Cinnamon bun', '3.60', 'Brown sugar, cardamom and a soft, sticky middle.'],
];
get_header();
?>
<section class="wrap hero">
  <div>
    <p class="eyebrow">Neighbourhood bakery</p>
    <h1>Slow bread,<br><em>warm by seven.</em></h1>
    <p class="lead">Flour, water, salt and two days of patience. We bake while the street sleeps.</p>
    <a class="button" href="#counter">See today’s bakes</a>
  </div>
  <div class="arch"><?php crumb_draw('loaf'); ?></div>
</section>

<section class="wrap shelf" id="counter">
  <p class="eyebrow">Fresh today</p>
  <h2>On the counter</h2>
  <div class="cards">
    <?php foreach ($bakes as [$art, $name, $price, $description]) : ?>
      <article class="bake">
        <?php crumb_draw($art); ?>
        <div class="row">
          <h3><?php echo esc_html($name); ?></h3>
          <span class="price">€<?php echo esc_html($price); ?></span>
        </div>
        <p><?php echo esc_html($description); ?></p>
      </article>
    <?php endforeach; ?>
  </div>
</section>

<section class="wrap shelf" id="journal">
  <p class="eyebrow">Journal</p>
  <h2>Notes from the oven</h2>
  <?php get_template_part('notes'); ?>
</section>
<?php
get_footer();
